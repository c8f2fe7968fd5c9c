/* A C++ exception passes through a watched call. */
#include <cstdio>

#include "mark.h"

int main() {
    try {
        around([] { throw mark(1); });
    } catch (int thrown) {
        std::printf("%d\n", thrown);
    }
    return mark(2) - 2;
}
