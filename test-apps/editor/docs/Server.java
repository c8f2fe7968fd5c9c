package docs;

import java.io.IOException;
import java.net.InetAddress;
import java.net.ServerSocket;
import java.rmi.registry.LocateRegistry;
import java.rmi.registry.Registry;
import java.rmi.server.RMIServerSocketFactory;
import java.rmi.server.UnicastRemoteObject;
import java.util.concurrent.CountDownLatch;

/** Serves a folder of documents on loopback, and prints its port. */
public final class Server implements DocumentStore {
    private final FileStore files;
    private final CountDownLatch finished = new CountDownLatch(1);

    private Server(String folder) {
        files = new FileStore(folder);
    }

    @Override
    public boolean storeDocument(String name, String text) {
        return !name.contains("/") && files.storeFile(name, text);
    }

    @Override
    public void shutDown() {
        finished.countDown();
    }

    public static void main(String[] arguments) throws IOException, InterruptedException {
        System.setProperty("java.rmi.server.hostname", "127.0.0.1");
        ServerSocket socket = new ServerSocket(0, 100, InetAddress.getByName("127.0.0.1"));
        RMIServerSocketFactory loopback = port -> socket;
        Server server = new Server(arguments[0]);
        Registry registry = LocateRegistry.createRegistry(0, null, loopback);
        registry.rebind("store", UnicastRemoteObject.exportObject(server, 0, null, loopback));
        System.out.println(socket.getLocalPort());

        server.finished.await();
        while (!UnicastRemoteObject.unexportObject(server, false)) {
            Thread.sleep(1);
        }
        UnicastRemoteObject.unexportObject(registry, true);
    }
}
