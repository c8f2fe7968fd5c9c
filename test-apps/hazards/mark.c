#include "mark.h"

#include <errno.h>

int mark(int number) {
    errno = number;
    return number;
}

int around(void (*callback)(void)) {
    callback();
    return 1;
}

double mix(int a, double x, unsigned b, float y, long c, const char *text, bool flag, unsigned long d,
           void *pointer, int *out) {
    *out = 99;
    return a + x + (b == 4000000000u) + y + c + text[0] + flag + (d == -1ul) + (pointer == (void *)16);
}
