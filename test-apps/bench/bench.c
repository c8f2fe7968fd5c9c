/* The cheapest native method that there can be. */
#include <jni.h>

JNIEXPORT jint JNICALL Java_Bench_next(JNIEnv *env, jclass type, jint number) {
    (void)env;
    (void)type;
    return number + 1;
}
