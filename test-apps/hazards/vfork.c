/* A vfork child calls a watched function, fails to exec, and then execs. */
#include <sys/wait.h>
#include <unistd.h>

#include "mark.h"

int main(int count, char **arguments) {
    if (count > 1) {
        return mark(3) - 3;
    }
    mark(1);
    if (vfork() == 0) {
        mark(2);
        execl("/no/such/program", "", (char *)NULL);
        execl(arguments[0], arguments[0], "child", (char *)NULL);
        _exit(1);
    }
    wait(NULL);
    return mark(4) - 4;
}
