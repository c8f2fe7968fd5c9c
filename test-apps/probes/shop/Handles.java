package shop;

/** Opens and closes short-lived objects: {@code Handles COUNT LEAKED CLOSED_AGAIN_AT_THE_END}. */
public final class Handles {
    private Handles() {}

    static final class Handle {
        void open() {}

        void close() {}
    }

    public static void main(String[] arguments) {
        int leaked = Integer.parseInt(arguments[1]);
        int closedAgain = Integer.parseInt(arguments[2]);
        Handle kept = null;
        for (int i = Integer.parseInt(arguments[0]); i > 0; i--) {
            Handle handle = new Handle();
            handle.open();
            if (i != leaked) {
                handle.close();
            }
            if (i == closedAgain) {
                kept = handle;
            }
        }
        if (kept != null) {
            kept.close();
        }
    }
}
