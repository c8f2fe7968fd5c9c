package docs;

import java.rmi.Remote;
import java.rmi.RemoteException;

/** What the editor asks of the server. */
public interface DocumentStore extends Remote {
    boolean storeDocument(String name, String text) throws RemoteException;

    void shutDown() throws RemoteException;
}
