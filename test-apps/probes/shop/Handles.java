package shop;

/** Opens and closes short-lived objects: {@code Handles COUNT LEAKED}. */
public final class Handles {
    private Handles() {}

    static final class Handle {
        void open() {}

        void close() {}
    }

    public static void main(String[] arguments) {
        int leaked = Integer.parseInt(arguments[1]);
        for (int i = Integer.parseInt(arguments[0]); i > 0; i--) {
            Handle handle = new Handle();
            handle.open();
            if (i != leaked) {
                handle.close();
            }
        }
    }
}
