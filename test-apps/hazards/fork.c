/* Parent and child take turns through pipes, which E-Chaser does not see. */
#include <stdlib.h>
#include <sys/wait.h>
#include <unistd.h>

#include "mark.h"

int main(void) {
    int pipes[2][2];
    char token = 0;
    mark(0);
    if (pipe(pipes[0]) || pipe(pipes[1]) || write(pipes[1][1], &token, 1) != 1) {
        return 1;
    }
    int is_child = fork() == 0;
    for (int turn = 0; turn < 200; turn++) {
        if (read(pipes[is_child][0], &token, 1) != 1) {
            return 1;
        }
        mark(2 * turn + 2 - is_child);
        if (write(pipes[!is_child][1], &token, 1) != 1) {
            return 1;
        }
    }
    if (is_child) {
        _exit(0);
    }
    wait(NULL);
    return 0;
}
