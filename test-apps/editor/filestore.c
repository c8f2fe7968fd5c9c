/* Writes the editor's documents. FILESTORE_FAULT names one that it forgets to close. */
#include <jni.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static jboolean write_document(const char *name, const char *path, const char *text) {
    FILE *file = fopen(path, "w");
    if (file == NULL) {
        return JNI_FALSE;
    }
    int failed = fputs(text, file) == EOF;
    const char *fault = getenv("FILESTORE_FAULT");
    if (fault == NULL || strcmp(fault, name) != 0) {
        failed |= fclose(file) == EOF;
    }
    return !failed;
}

JNIEXPORT jboolean JNICALL Java_docs_FileStore_storeFile(JNIEnv *env, jobject self, jstring name,
                                                         jstring text) {
    jfieldID field =
        (*env)->GetFieldID(env, (*env)->GetObjectClass(env, self), "folder", "Ljava/lang/String;");
    jstring strings[] = {(*env)->GetObjectField(env, self, field), name, text};
    const char *utf[3];
    for (int i = 0; i < 3; i++) {
        utf[i] = (*env)->GetStringUTFChars(env, strings[i], NULL);
    }
    char path[4096];
    jboolean stored = snprintf(path, sizeof path, "%s/%s", utf[0], utf[1]) < (int)sizeof path &&
                      write_document(utf[1], path, utf[2]);
    for (int i = 0; i < 3; i++) {
        (*env)->ReleaseStringUTFChars(env, strings[i], utf[i]);
    }
    return stored;
}
