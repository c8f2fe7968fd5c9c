package shop;

import java.io.Closeable;
import java.io.IOException;
import java.lang.ref.WeakReference;
import java.math.BigInteger;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.function.Consumer;

/** Java of many shapes for probes to match. The argument picks a scenario. */
public final class Shop {
    private Shop() {}

    interface Store<T> {
        void put(T item);
    }

    static class Shelf implements Store<String>, Closeable {
        @Override
        public void put(String item) {}

        @Override
        public void close() {}

        static void tidy() {}
    }

    static final class Fridge extends Shelf {
        @Override
        public void put(String item) {
            super.put(item);
        }

        void cool() {}
    }

    static final class Bin implements Closeable {
        void put(String item) {}

        @Override
        public void close() {}
    }

    static class Box {
        Box(int size) {
            if (size < 0) {
                throw new IllegalArgumentException();
            }
        }
    }

    static final class Crate extends Box {
        Crate(long size) {
            super(measure(size > 5 ? new Box(9) : null, size));
            if (size == 0) {
                throw new IllegalStateException();
            }
        }
    }

    /** E-Chaser must call none of these. */
    static final class Touchy {
        @Override
        public boolean equals(Object other) {
            throw new AssertionError();
        }

        @Override
        public int hashCode() {
            throw new AssertionError();
        }

        @Override
        public String toString() {
            throw new AssertionError();
        }
    }

    static final class Clerk {
        static void serve(int customer) {
            pay(customer);
        }
    }

    static int measure(Box box, long size) {
        return (int) size;
    }

    static void note(Object value) {}

    static void pay(int amount) {}

    static void pay(long amount) {}

    static void pay(String[] coins, double tip, boolean cash) {}

    static long halve(long amount) {
        amount /= 2;
        if (amount == 0) {
            throw new ArithmeticException();
        }
        return amount;
    }

    static void order(String name) {
        note(name);
        if (name.equals("outer")) {
            try {
                order("inner");
            } catch (IllegalStateException expected) {
                note("back");
            }
        } else if (name.equals("inner")) {
            throw new IllegalStateException();
        }
    }

    static void subtypes() throws IOException {
        Store<String> store = new Fridge();
        store.put("milk");
        new Shelf().put("rice");
        new Bin().put("peel");
        for (Closeable closeable : List.of(new Fridge(), new Bin())) {
            closeable.close();
        }
        new Fridge().cool();
        Fridge.tidy();
        List.of("jam").forEach(store::put);
    }

    static void constructors() {
        for (long size : new long[] {7, 0}) {
            try {
                note(new Crate(size));
            } catch (IllegalStateException expected) {
                note(expected);
            }
        }
    }

    static void values() throws InterruptedException {
        Object touchy = new Touchy();
        Arrays.asList(null, 1, 2L, 2.0, 0.5f, (byte) -1, 'a', true, "é\n😀", Thread.State.NEW,
                touchy, BigInteger.TEN, touchy).forEach(value -> note(value));
        WeakReference<Object> weak = new WeakReference<>(touchy);
        touchy = null;
        System.gc();
        System.out.println("collected: " + weak.refersTo(null));
    }

    static void outcomes() {
        Object lock = new Object();
        for (long amount : new long[] {8, 1}) {
            synchronized (lock) {
                try {
                    System.out.println(1 + halve(amount));
                } catch (ArithmeticException expected) {
                    System.out.println("caught at " + expected.getStackTrace()[1]);
                } finally {
                    System.out.println("finally");
                }
            }
        }
        Shelf missing = null;
        try {
            missing.put("x");
        } catch (NullPointerException expected) {
            System.out.println(expected.getMessage());
        }
    }

    static void recurse(int depth) {
        pay(depth);
        recurse(depth + 1);
    }

    static void forever() throws InterruptedException {
        for (int i = 0; i < 4; i++) {
            Thread daemon = new Thread(() -> {
                for (int amount = 0; ; amount++) {
                    pay(amount);
                }
            });
            daemon.setDaemon(true);
            daemon.start();
        }
        Thread.sleep(50);
        Runtime.getRuntime().addShutdownHook(new Thread(() -> note("hook")));
        note("last");
    }

    public static void main(String[] arguments) throws Exception {
        switch (arguments[0]) {
            case "subtypes" -> subtypes();
            case "constructors" -> constructors();
            case "values" -> values();
            case "outcomes" -> outcomes();
            case "overloads" -> {
                pay(1);
                pay(2L);
                pay(new String[0], 0.5, true);
                Clerk.serve(3);
            }
            case "causes" -> {
                List.of("outer", "free").forEach((Consumer<String>) name -> order(name));
                note("end");
            }
            case "long-text" -> {
                List.of("a", "b", "a").forEach(end -> note("x".repeat(40_000) + end));
            }
            case "jdk" -> new ArrayList<>(List.of("pear", "fig")).forEach(new StringBuffer()::append);
            case "overflow" -> {
                for (int i = 0; i < 20; i++) {
                    try {
                        recurse(0);
                    } catch (StackOverflowError expected) {
                        note("survived");
                    }
                }
            }
            default -> {
                forever();
                if (arguments[0].equals("exit")) {
                    System.exit(7);
                } else if (arguments[0].equals("halt")) {
                    Runtime.getRuntime().halt(7);
                }
            }
        }
    }
}
