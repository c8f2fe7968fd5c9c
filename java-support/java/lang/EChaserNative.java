package java.lang;

import jdk.internal.misc.Unsafe;

/** The agent's side of the support classes. The methods are in {@code support.rs}. */
final class EChaserNative {
    static final Unsafe UNSAFE = Unsafe.getUnsafe();

    private EChaserNative() {}

    /** The JVM warns about natives of its own packages unless their own loader registers them. */
    static void link(long registrar) {
        register(registrar);
    }

    private static native void register(long registrar);

    /** The fields of the runtime's {@code Layout}. */
    static native long[] layout();

    /** The address of the current thread's context, or 0 while it cannot have one. */
    static native long context(boolean virtual);

    /** Writes an event when the fast path cannot. */
    static native void emit(int site, long[] words, int count, boolean startsCause);

    /** Counts an event that could not be written. */
    static native void lose();

    static native long identify(Object object, int hash);

    /** The words of a text that is too long for the fast path. */
    static native long[] encode(String text);

    static native boolean classFits(Class<?> type, int point);

    static native boolean callerFits(int point);

    /** Enters the given cause, or a new one if both halves are 0. */
    static native void pushCause(long high, long low);

    static native void popCausesTo(int depth);

    /** Fills in the halves of the current cause, and the clock. */
    static native void stamp(long[] causeAndClock);

    static native void advanceClock(long seen);
}
