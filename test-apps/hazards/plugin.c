/* Calls in a constructor, which runs under the loader's lock, and in a destructor. */

#include "mark.h"

__attribute__((constructor)) static void loaded(void) { mark(1); }

void work(void) { mark(2); }

__attribute__((destructor)) static void unloaded(void) { mark(3); }
