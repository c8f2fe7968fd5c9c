import java.io.IOException;
import java.net.URI;
import java.nio.file.FileSystems;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.stream.Stream;

/** {@code Base extract FOLDER} copies out the classes of java.base; {@code Base link} verifies each. */
public final class Base {
    private static final Path ROOT = FileSystems.getFileSystem(URI.create("jrt:/")).getPath("/modules/java.base");

    private Base() {}

    public static void main(String[] arguments) throws IOException, ClassNotFoundException {
        List<String> files;
        try (Stream<Path> all = Files.walk(ROOT)) {
            files = all.map(path -> ROOT.relativize(path).toString())
                    .filter(file -> file.endsWith(".class") && !file.equals("module-info.class")).distinct().toList();
        }
        int rejected = 0;
        for (String file : files) {
            if (arguments[0].equals("extract")) {
                Path copy = Path.of(arguments[1], file);
                Files.createDirectories(copy.getParent());
                Files.copy(ROOT.resolve(file), copy);
                continue;
            }
            try {
                // Listing a class's constructors links it, and linking verifies it.
                Class.forName(file.substring(0, file.length() - 6).replace('/', '.'), false, null).getDeclaredConstructors();
            } catch (LinkageError error) {
                if (rejected++ < 5) {
                    System.err.println(file + ": " + error);
                }
            }
        }
        System.out.println(files.size() + " classes, " + rejected + " rejected");
    }
}
