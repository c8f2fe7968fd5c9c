/* Closes every descriptor, and expects the lowest numbers before and after. */
#include <fcntl.h>
#include <stdio.h>
#include <unistd.h>

#include "mark.h"

int main(void) {
    mark(1);
    printf("%d\n", open("/dev/null", O_RDONLY));
    for (int descriptor = 3; descriptor < 1024; descriptor++) {
        close(descriptor);
    }
    usleep(50000);
    mark(2);
    printf("%d\n", open("/dev/null", O_RDONLY));
    return 0;
}
