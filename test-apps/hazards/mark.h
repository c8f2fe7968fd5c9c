/* The library that the hazards call, so that a specification has something to watch. */
#include <stdbool.h>

#ifdef __cplusplus
extern "C" {
#endif
int mark(int number);
int around(void (*callback)(void));
double mix(int a, double x, unsigned b, float y, long c, const char *text, bool flag, unsigned long d,
           void *pointer, int *out);
#ifdef __cplusplus
}
#endif
