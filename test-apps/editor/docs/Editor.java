package docs;

import java.io.BufferedReader;
import java.io.InputStreamReader;
import java.rmi.RemoteException;
import java.rmi.registry.LocateRegistry;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.FutureTask;

/** The client: {@code Editor THREADS SAVES}, with the server's port on standard input. */
public final class Editor {
    private Editor() {}

    private static int saveAll(DocumentStore store, int writer, int saves) throws RemoteException {
        int saved = 0;
        for (int number = 1; number <= saves; number++) {
            String name = "doc-" + writer + "-" + number + ".txt";
            saved += store.storeDocument(name, "The text of " + name + "\n") ? 1 : 0;
        }
        return saved;
    }

    public static void main(String[] arguments) throws Exception {
        int threads = Integer.parseInt(arguments[0]);
        int saves = Integer.parseInt(arguments[1]);
        int port = Integer.parseInt(new BufferedReader(new InputStreamReader(System.in)).readLine());
        DocumentStore store = (DocumentStore) LocateRegistry.getRegistry("127.0.0.1", port).lookup("store");
        try {
            List<FutureTask<Integer>> writers = new ArrayList<>();
            for (int number = 1; number <= threads; number++) {
                int writer = number;
                writers.add(new FutureTask<>(() -> saveAll(store, writer, saves)));
                new Thread(writers.get(writer - 1), "writer-" + writer).start();
            }
            int saved = 0;
            for (FutureTask<Integer> writer : writers) {
                saved += writer.get();
            }
            System.out.println("saved " + saved + " documents");
        } finally {
            store.shutDown();
        }
    }
}
