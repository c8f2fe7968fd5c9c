/* A C program that creates a JVM and calls it: host CLASSPATH [LIBJVM].
 * Built with -DLINKED it is linked to the JVM; otherwise it loads LIBJVM. */
#include <dlfcn.h>
#include <jni.h>
#include <stdio.h>
#include <stdlib.h>

static JNIEnv *env;
static jclass ledger_class;
static jobject ledger;

static void JNICALL audit(JNIEnv *caller, jclass type, jstring line) {
    (void)type;
    const char *text = (*caller)->GetStringUTFChars(caller, line, NULL);
    puts(text);
    (*caller)->ReleaseStringUTFChars(caller, line, text);
}

static void check(void) {
    if ((*env)->ExceptionCheck(env)) {
        (*env)->ExceptionDescribe(env);
        exit(1);
    }
}

static double scale(jmethodID method, ...) {
    va_list arguments;
    va_start(arguments, method);
    double result = (*env)->CallDoubleMethodV(env, ledger, method, arguments);
    va_end(arguments);
    return result;
}

/* A comparison, so that the work happens inside a C library call that can start a cause. */
static int do_business(const void *left, const void *right) {
    jmethodID add = (*env)->GetStaticMethodID(env, ledger_class, "add", "(II)I");
    printf("%d\n", (*env)->CallStaticIntMethod(env, ledger_class, add, *(int *)left, *(int *)right));
    check();
    printf("%g\n", scale((*env)->GetMethodID(env, ledger_class, "scale", "(FJ)D"), 1.5f, (jlong)4));
    check();
    jvalue note = {.l = (*env)->NewStringUTF(env, "ok")};
    jmethodID sign = (*env)->GetMethodID(env, ledger_class, "sign", "(Ljava/lang/String;)V");
    (*env)->CallVoidMethodA(env, ledger, sign, &note);
    check();
    return 0;
}

int main(int count, char **arguments) {
    jint (*create)(JavaVM **, void **, void *);
#ifdef LINKED
    create = JNI_CreateJavaVM;
#else
    *(void **)&create = dlsym(dlopen(arguments[count - 1], RTLD_NOW), "JNI_CreateJavaVM");
#endif
    char class_path[4096];
    snprintf(class_path, sizeof class_path, "-Djava.class.path=%s", count > 1 ? arguments[1] : ".");
    JavaVMOption options[] = {{class_path, NULL}, {"-Xcheck:jni", NULL}, {"-Xverify:all", NULL}};
    JavaVMInitArgs settings = {JNI_VERSION_10, 3, options, JNI_FALSE};
    JavaVM *vm;
    if (create == NULL || create(&vm, (void **)&env, &settings) != JNI_OK) {
        return 1;
    }
    ledger_class = (*env)->FindClass(env, "Ledger");
    JNINativeMethod native = {"audit", "(Ljava/lang/String;)V", (void *)audit};
    (*env)->RegisterNatives(env, ledger_class, &native, 1);
    jmethodID construct = (*env)->GetMethodID(env, ledger_class, "<init>", "(Ljava/lang/String;)V");
    ledger = (*env)->NewObject(env, ledger_class, construct, (*env)->NewStringUTF(env, "shop"));
    check();
    for (int round = 1; round <= 2; round++) {
        int pair[] = {round, 10};
        qsort(pair, 2, sizeof pair[0], do_business);
    }
    return (*vm)->DestroyJavaVM(vm);
}
