/* Calls through pointers, which must stay equal to each other, and through dlsym. */
#define _GNU_SOURCE
#include <dlfcn.h>
#include <stdio.h>

#include "mark.h"

static int (*volatile in_data)(int) = mark;

int main(void) {
    int (*volatile taken)(int) = mark;
    int (*looked_up)(int);
    *(void **)&looked_up = dlsym(dlopen("libmark.so", RTLD_LAZY), "mark");
    mark(1);
    taken(2);
    in_data(3);
    looked_up(4);
    mark(5);
    printf("%d %d\n", taken == in_data, dlsym(RTLD_NEXT, "mark") != NULL);
    return 0;
}
