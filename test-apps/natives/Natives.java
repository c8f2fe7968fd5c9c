/** Crosses JNI in every way that has to be wrapped. The argument picks a scenario. */
public class Natives {
    static {
        System.loadLibrary("natives");
    }

    static native double wide(boolean z, byte b, char c, short s, int i, long j, float f1, double d1,
            float f2, double d2, float f3, double d3, float f4, double d4, float f5, double d5, String text);

    static native int narrow(boolean z, byte b, short s, long j);

    static native int twice(int number);

    static native float twice(float number);

    static native int registered();

    static native void rebind();

    native Object drop(Object argument);

    static native void fail(String message);

    static native void descend(int depth);

    static native String callEverything(Natives receiver);

    static native int tailCall(Natives receiver);

    Natives() {}

    Natives(int i, float f) {}

    // One target for each result type. Their arguments overflow both kinds of register.
    Object getObject(int a, float f, long b, long c, long d, String text) { return text; }
    boolean getBoolean(int a, float f, long b, long c, long d, String text) { return true; }
    byte getByte(int a, float f, long b, long c, long d, String text) { return -2; }
    char getChar(int a, float f, long b, long c, long d, String text) { return 0xfffd; }
    short getShort(int a, float f, long b, long c, long d, String text) { return -4; }
    int getInt(int a, float f, long b, long c, long d, String text) { return a; }
    long getLong(int a, float f, long b, long c, long d, String text) { return d; }
    float getFloat(int a, float f, long b, long c, long d, String text) { return f; }
    double getDouble(int a, float f, long b, long c, long d, String text) { return f / 2; }
    void getVoid(int a, float f, long b, long c, long d, String text) {}

    static Object staticObject(int a, float f, long b, long c, long d, String text) { return text; }
    static boolean staticBoolean(int a, float f, long b, long c, long d, String text) { return true; }
    static byte staticByte(int a, float f, long b, long c, long d, String text) { return -2; }
    static char staticChar(int a, float f, long b, long c, long d, String text) { return 0xfffd; }
    static short staticShort(int a, float f, long b, long c, long d, String text) { return -4; }
    static int staticInt(int a, float f, long b, long c, long d, String text) { return a; }
    static long staticLong(int a, float f, long b, long c, long d, String text) { return d; }
    static float staticFloat(int a, float f, long b, long c, long d, String text) { return f; }
    static double staticDouble(int a, float f, long b, long c, long d, String text) { return f / 2; }
    static void staticVoid(int a, float f, long b, long c, long d, String text) {}

    int answer() {
        return 42;
    }

    static void climb(int depth) {
        if (depth == 0) {
            throw new IllegalStateException("bottom");
        }
        descend(depth - 1);
    }

    static void job() {
        try {
            descend(20);
        } catch (IllegalStateException expected) {
            System.out.println(expected.getMessage());
        }
    }

    public static void main(String[] arguments) {
        switch (arguments[0]) {
            case "down" -> {
                System.out.println(wide(true, (byte) -1, 'c', (short) -2, -3, 1L << 40,
                        1.5f, 2, 3, 4, 5, 6, 7, 8, 9.5f, 10.25, "é😀"));
                System.out.println(twice(4) + " " + twice(0.75f) + " " + registered());
                System.out.println(narrow(true, (byte) -1, (short) -2, 1L << 40));
                rebind();
                System.out.println(registered() + " " + new Natives().drop(Thread.State.NEW));
                try {
                    fail("no");
                } catch (IllegalStateException expected) {
                    System.out.println(expected.getMessage());
                }
            }
            case "up" -> System.out.println(callEverything(new Natives()) + tailCall(new Natives()));
            default -> {
                job();
                job();
                twice(0);
            }
        }
    }
}
