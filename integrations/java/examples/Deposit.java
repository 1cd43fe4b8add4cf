import io.ocfl.api.OcflRepository;
import io.ocfl.api.model.ObjectVersionId;
import io.ocfl.api.model.VersionInfo;
import io.ocfl.core.OcflRepositoryBuilder;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import ocflext.Extensions;

/** Commits a folder as a version, with its properties: Deposit ROOT ID FOLDER [NAME=VALUE]... */
public final class Deposit {
    private Deposit() {}

    public static void main(String[] args) throws IOException, InterruptedException {
        String root = args[0];
        String id = args[1];
        Extensions.register();
        Path work = Files.createTempDirectory("deposit");
        OcflRepository repository = new OcflRepositoryBuilder()
                .storage(storage -> storage.fileSystem(Path.of(root)))
                .workDir(work)
                .build();
        VersionInfo info = new VersionInfo().setMessage("Deposit").setUser("Ingest", "mailto:ingest@example.org");

        step(root, id, "--prepare", List.of(args).subList(3, args.length));
        ObjectVersionId committed = repository.putObject(ObjectVersionId.head(id), Path.of(args[2]), info);
        step(root, id, "--finish", List.of("--version", committed.getVersionNum().toString()));
        repository.close();
        Files.delete(work);
    }

    private static void step(String root, String id, String step, List<String> more)
            throws IOException, InterruptedException {
        List<String> command = new ArrayList<>(List.of("ocfl-ext", "-r", root, "commit", id, step));
        command.addAll(more);
        int exit = new ProcessBuilder(command).inheritIO().start().waitFor();
        if (exit != 0) {
            throw new IOException("ocfl-ext commit " + step + " exited with " + exit);
        }
    }
}
