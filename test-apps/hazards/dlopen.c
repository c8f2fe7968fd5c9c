/* Loads a plugin through its own RUNPATH, twice, the second time with RTLD_DEEPBIND. */
#define _GNU_SOURCE
#include <dlfcn.h>
#include <stdio.h>

int main(void) {
    for (int round = 0; round < 2; round++) {
        void *plugin = dlopen("libplugin.so", round ? RTLD_NOW | RTLD_DEEPBIND : RTLD_LAZY);
        if (plugin == NULL) {
            return puts(dlerror());
        }
        void (*work)(void);
        *(void **)&work = dlsym(plugin, "work");
        work();
        if (round == 0) {
            dlclose(plugin);
        }
    }
    return 0;
}
