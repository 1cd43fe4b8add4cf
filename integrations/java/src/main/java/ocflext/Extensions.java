package ocflext;

import java.util.List;

/** Makes ocfl-java accept the three extensions. It neither reads nor writes their files. */
public final class Extensions {
    private static final List<String> NAMES =
            List.of("property-registry", "object-version-properties", "packaging-format-registry");

    /** ocfl-java moved to another package in version 2. Reflection lets one jar serve both. */
    private static final List<String> PACKAGES =
            List.of("io.ocfl.core.extension", "edu.wisc.library.ocfl.core.extension");

    private Extensions() {}

    /**
     * Call this once, before any repository is built.
     *
     * @return the names that are now accepted
     * @throws IllegalStateException if the class loader of this jar has no ocfl-java
     */
    public static List<String> register() {
        boolean isRegistered = false;
        for (String name : PACKAGES) {
            isRegistered |= registerIn(name);
        }
        if (!isRegistered) {
            throw new IllegalStateException("ocfl-java was not found; put ocfl-ext-java.jar beside its jars");
        }
        return NAMES;
    }

    private static boolean registerIn(String packageName) {
        try {
            Class<?> registry = Class.forName(packageName + ".OcflExtensionRegistry");
            // ocfl-java makes instances only of storage layouts, so the bare interface will do.
            Class<?> extension = Class.forName(packageName + ".OcflExtension");
            for (String name : NAMES) {
                registry.getMethod("register", String.class, Class.class).invoke(null, name, extension);
            }
            return true;
        } catch (ClassNotFoundException absent) {
            return false;
        } catch (ReflectiveOperationException failure) {
            throw new IllegalStateException("this version of ocfl-java cannot register extensions", failure);
        }
    }
}
