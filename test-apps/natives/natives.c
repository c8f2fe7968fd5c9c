/* The C half of Natives.java. */
#include <jni.h>
#include <stdio.h>

#define UNUSED __attribute__((unused))
#define STATIC JNIEnv *env UNUSED, jclass type UNUSED

JNIEXPORT jdouble JNICALL Java_Natives_wide(STATIC, jboolean z, jbyte b, jchar c, jshort s, jint i,
                                            jlong j, jfloat f1, jdouble d1, jfloat f2, jdouble d2,
                                            jfloat f3, jdouble d3, jfloat f4, jdouble d4, jfloat f5,
                                            jdouble d5, jstring text) {
    double whole = z + b + c + s + i + (j >> 40) + (*env)->GetStringLength(env, text);
    return whole + f1 + d1 + f2 + d2 + f3 + d3 + f4 + d4 + f5 + d5;
}

JNIEXPORT jint JNICALL Java_Natives_narrow(STATIC, jboolean z, jbyte b, jshort s, jlong j) {
    return z + b + s - (j >> 40);
}

JNIEXPORT jint JNICALL Java_Natives_twice__I(STATIC, jint number) { return 2 * number; }

JNIEXPORT jfloat JNICALL Java_Natives_twice__F(STATIC, jfloat number) { return 2 * number; }

static jint JNICALL first(STATIC) { return 1; }

static jint JNICALL second(STATIC) { return 2; }

static void bind_to(JNIEnv *env, jint (*function)(JNIEnv *, jclass)) {
    JNINativeMethod method = {"registered", "()I", (void *)function};
    (*env)->RegisterNatives(env, (*env)->FindClass(env, "Natives"), &method, 1);
}

JNIEXPORT jint JNICALL JNI_OnLoad(JavaVM *vm, void *reserved UNUSED) {
    JNIEnv *env;
    (*vm)->GetEnv(vm, (void **)&env, JNI_VERSION_10);
    bind_to(env, first);
    return JNI_VERSION_10;
}

JNIEXPORT void JNICALL Java_Natives_rebind(STATIC) { bind_to(env, second); }

JNIEXPORT jobject JNICALL Java_Natives_drop(JNIEnv *env, jobject self UNUSED, jobject argument) {
    (*env)->DeleteLocalRef(env, argument);
    return NULL;
}

JNIEXPORT void JNICALL Java_Natives_fail(STATIC, jstring message UNUSED) {
    (*env)->ThrowNew(env, (*env)->FindClass(env, "java/lang/IllegalStateException"), "failed");
}

JNIEXPORT void JNICALL Java_Natives_descend(STATIC, jint depth) {
    char text[16];
    snprintf(text, sizeof text, "%d", depth);
    (*env)->CallStaticVoidMethod(env, type, (*env)->GetStaticMethodID(env, type, "climb", "(I)V"), depth);
}

/* With optimisation this jumps to the JNI function, which then has no return address in here. */
JNIEXPORT jint JNICALL Java_Natives_tailCall(STATIC, jobject receiver) {
    return (*env)->CallIntMethod(env, receiver, (*env)->GetMethodID(env, type, "answer", "()I"));
}

/* X(name, descriptor, how to add a result to the sum) */
#define RESULTS(X)                                                                                 \
    X(Object, "Ljava/lang/Object;", sum += NULL !=)                                                \
    X(Boolean, "Z", sum +=) X(Byte, "B", sum +=) X(Char, "C", sum +=) X(Short, "S", sum +=)        \
    X(Int, "I", sum +=) X(Long, "J", sum +=) X(Float, "F", sum +=) X(Double, "D", sum +=)          \
    X(Void, "V", )
#define PARAMETERS "(IFJJJLjava/lang/String;)"
#define ARGUMENTS -7, 2.5f, (jlong)1, (jlong)2, (jlong)1 << 33, text
#define CHECKED(call) call, (*env)->ExceptionCheck(env)

/* Calls in the V form, with the arguments that follow `text`. */
#define LIST(call) va_start(list, text), CHECKED(call), va_end(list)
#define CALL_ALL(Name, descriptor, add)                                                            \
    method = (*env)->GetMethodID(env, type, "get" #Name, PARAMETERS descriptor);                   \
    CHECKED(add(*env)->Call##Name##Method(env, receiver, method, ARGUMENTS));                      \
    LIST(add(*env)->Call##Name##MethodV(env, receiver, method, list));                             \
    CHECKED(add(*env)->Call##Name##MethodA(env, receiver, method, array));                         \
    CHECKED(add(*env)->CallNonvirtual##Name##Method(env, receiver, type, method, ARGUMENTS));      \
    LIST(add(*env)->CallNonvirtual##Name##MethodV(env, receiver, type, method, list));             \
    CHECKED(add(*env)->CallNonvirtual##Name##MethodA(env, receiver, type, method, array));         \
    method = (*env)->GetStaticMethodID(env, type, "static" #Name, PARAMETERS descriptor);          \
    CHECKED(add(*env)->CallStatic##Name##Method(env, type, method, ARGUMENTS));                    \
    LIST(add(*env)->CallStatic##Name##MethodV(env, type, method, list));                           \
    CHECKED(add(*env)->CallStatic##Name##MethodA(env, type, method, array));

static double call_all(STATIC, jobject receiver, jstring text, ...) {
    jvalue array[] = {{.i = -7}, {.f = 2.5f}, {.j = 1}, {.j = 2}, {.j = (jlong)1 << 33}, {.l = text}};
    double sum = 0;
    jmethodID method;
    va_list list;
    RESULTS(CALL_ALL)
    method = (*env)->GetMethodID(env, type, "<init>", "(IF)V");
    CHECKED((*env)->NewObject(env, type, method, -7, 2.5f));
    LIST((*env)->NewObjectV(env, type, method, list));
    CHECKED((*env)->NewObjectA(env, type, method, array));
    return sum;
}

JNIEXPORT jstring JNICALL Java_Natives_callEverything(STATIC, jobject receiver) {
    jstring text = (*env)->NewStringUTF(env, "t");
    char result[64];
    snprintf(result, sizeof result, "%.2f ", call_all(env, type, receiver, text, ARGUMENTS));
    return (*env)->NewStringUTF(env, result);
}
