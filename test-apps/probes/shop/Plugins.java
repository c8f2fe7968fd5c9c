package shop;

import java.io.IOException;
import java.io.InputStream;
import java.nio.file.Files;
import java.nio.file.Path;

/** Runs {@link Shop} in a loader that hides all but {@code java.*}, from files that only it can find. */
public final class Plugins extends ClassLoader {
    private final Path folder;

    private Plugins(String folder) {
        super(null);
        this.folder = Path.of(folder);
    }

    @Override
    protected Class<?> findClass(String name) throws ClassNotFoundException {
        try (InputStream in = Files.newInputStream(folder.resolve(name.replace('.', '/') + ".class"))) {
            byte[] bytes = in.readAllBytes();
            return defineClass(name, bytes, 0, bytes.length);
        } catch (IOException missing) {
            throw new ClassNotFoundException(name, missing);
        }
    }

    public static void main(String[] arguments) throws ReflectiveOperationException {
        Class<?> shop = new Plugins(arguments[0]).loadClass("shop.Shop");
        shop.getMethod("main", String[].class).invoke(null, (Object) new String[] {arguments[1]});
    }
}
