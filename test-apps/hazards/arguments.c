/* Every C type, arguments on the stack, and errno. */
#include <errno.h>
#include <stdio.h>

#include "mark.h"

int main(void) {
    int out = 0;
    printf("%g\n", mix(-1, 0.5, 4000000000u, 1.25f, -5, "héllo", true, -1ul, (void *)16, &out));
    mark(EBADF);
    printf("%d %d %d %d %d %d %d %.1f %s\n", errno == EBADF, out, 3, 4, 5, 6, 7, 8.0, "end");
    return 0;
}
