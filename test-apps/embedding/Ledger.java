/** Called from {@code host.c}, once in each of JNI's three argument forms. */
final class Ledger {
    private final String owner;

    Ledger(String owner) {
        this.owner = owner;
    }

    /** Registered by the host. */
    private static native void audit(String line);

    static int add(int left, int right) {
        audit("add");
        return left + right;
    }

    double scale(float factor, long amount) {
        audit("scale");
        return factor * amount;
    }

    void sign(String note) {
        audit(owner + ":" + note);
    }
}
