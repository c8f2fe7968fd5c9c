package shop;

import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.locks.LockSupport;

/** Jobs on virtual threads that change carriers half way. It needs JDK 21 to run, but not to compile. */
public final class Virtual {
    private Virtual() {}

    static void step(int job) {}

    static void job(int job) {
        step(job);
        LockSupport.parkNanos(1_000_000);
        Thread.yield();
        new java.io.File("/no-such-folder/job").canRead();
        step(job);
    }

    public static void main(String[] arguments) throws Exception {
        ExecutorService threads = (ExecutorService) Executors.class.getMethod("newVirtualThreadPerTaskExecutor").invoke(null);
        for (int i = 0; i < 5000; i++) {
            int number = i;
            threads.execute(() -> job(number));
        }
        threads.shutdown();
        threads.awaitTermination(1, TimeUnit.MINUTES);
    }
}
