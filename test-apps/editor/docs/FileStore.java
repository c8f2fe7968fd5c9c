package docs;

/** The Java face of {@code filestore.c}. */
final class FileStore {
    static {
        System.loadLibrary("filestore");
    }

    /** Read by the C code. */
    private final String folder;

    FileStore(String folder) {
        this.folder = folder;
    }

    native boolean storeFile(String name, String text);
}
