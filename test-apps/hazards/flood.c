/* Says how many threads it has, waits for a line, and then has COUNT events: flood COUNT */
#include <dirent.h>
#include <stdio.h>
#include <stdlib.h>

#include "mark.h"

int main(int count, char **arguments) {
    int events = atoi(arguments[count - 1]);
    if (events > 0) {
        mark(0);
    }
    int entries = 0;
    for (DIR *tasks = opendir("/proc/self/task"); readdir(tasks) != NULL;) {
        entries++;
    }
    printf("%d\n", entries - 2);
    fflush(stdout);
    getchar();
    for (int i = 1; i < events; i++) {
        mark(i);
    }
    return 0;
}
