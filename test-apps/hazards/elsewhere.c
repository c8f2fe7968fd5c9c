/* Preloaded, this makes a process look as if it were on another host: it cannot open the verifier's
 * shared memory, and its clock is SKEW seconds off. */
#define _GNU_SOURCE
#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/syscall.h>
#include <time.h>
#include <unistd.h>

int clock_gettime(clockid_t clock, struct timespec *time) {
    int status = syscall(SYS_clock_gettime, clock, time);
    time->tv_sec += clock == CLOCK_REALTIME ? atoi(getenv("SKEW")) : 0;
    return status;
}

ssize_t readlink(const char *path, char *target, size_t size) {
    if (strncmp(path, "/proc/", 6) == 0 && strstr(path, "/fd/") != NULL) {
        errno = ENOENT;
        return -1;
    }
    return syscall(SYS_readlink, path, target, size);
}
