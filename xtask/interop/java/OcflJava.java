import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.ObjectMapper;
import io.ocfl.api.DigestAlgorithmRegistry;
import io.ocfl.api.MutableOcflRepository;
import io.ocfl.api.OcflOption;
import io.ocfl.api.model.ObjectVersionId;
import io.ocfl.api.model.ValidationResults;
import io.ocfl.api.model.VersionInfo;
import io.ocfl.core.OcflRepositoryBuilder;
import io.ocfl.core.extension.OcflExtensionRegistry;
import io.ocfl.core.extension.UnsupportedExtensionBehavior;
import io.ocfl.core.extension.storage.layout.OcflStorageLayoutExtension;
import java.io.BufferedReader;
import java.io.ByteArrayInputStream;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.io.InputStream;
import java.io.InputStreamReader;
import java.io.PrintStream;
import java.nio.charset.StandardCharsets;
import java.nio.file.Path;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.UUID;
import java.util.stream.Stream;
import ocflext.Extensions;

/** Carries out a call of ocfl-java for each line of JSON, and answers with its result and what it logged. */
public final class OcflJava {
    private static final ObjectMapper JSON = new ObjectMapper();
    private static final Set<String> NAMES =
            Set.of("property-registry", "object-version-properties", "packaging-format-registry");

    private MutableOcflRepository repository;

    private OcflJava() {}

    public static void main(String[] args) throws IOException {
        ByteArrayOutputStream log = new ByteArrayOutputStream();
        System.setErr(new PrintStream(log, true, StandardCharsets.UTF_8));
        System.setProperty("org.slf4j.simpleLogger.defaultLogLevel", "warn");
        OcflJava client = new OcflJava();
        BufferedReader lines = new BufferedReader(new InputStreamReader(System.in, StandardCharsets.UTF_8));
        for (String line = lines.readLine(); line != null; line = lines.readLine()) {
            Object result = "";
            String error = "";
            try {
                result = client.call(JSON.readTree(line));
            } catch (RuntimeException failure) {
                error = failure.toString();
            }
            String logged = log.toString(StandardCharsets.UTF_8);
            System.out.write(JSON.writeValueAsBytes(Map.of("result", result, "error", error, "log", logged)));
            System.out.println();
            log.reset();
        }
    }

    private Object call(JsonNode call) throws IOException {
        String id = call.path("id").asText();
        ObjectVersionId head = ObjectVersionId.head(id);
        Path folder = Path.of(call.path("folder").asText());
        VersionInfo info = new VersionInfo().setMessage("Deposit").setUser("Ingest", "mailto:ingest@example.org");
        InputStream content = new ByteArrayInputStream(UUID.randomUUID().toString().getBytes(StandardCharsets.UTF_8));
        switch (call.get("call").asText()) {
            case "register" -> Extensions.register();
            case "open" -> open(call, folder);
            case "update" -> repository.updateObject(head, info, to -> to.writeFile(content, "a", OcflOption.OVERWRITE));
            case "stage" -> repository.stageChanges(head, info, to -> to.writeFile(content, "a", OcflOption.OVERWRITE));
            case "commitStaged" -> repository.commitStagedChanges(id, info);
            case "rollback" -> repository.rollbackToVersion(ObjectVersionId.version(id, call.get("to").asText()));
            case "exportObject" -> repository.exportObject(id, folder);
            case "importObject" -> repository.importObject(folder);
            case "exportVersion" -> repository.exportVersion(head, folder);
            case "importVersion" -> repository.importVersion(folder);
            case "purge" -> repository.purgeObject(id);
            case "head" -> {
                return repository.describeObject(id).getHeadVersionNum().toString();
            }
            case "list" -> {
                try (Stream<String> ids = repository.listObjectIds()) {
                    return ids.toList();
                }
            }
            case "validate" -> {
                ValidationResults results = repository.validateObject(id, true);
                return Stream.of(results.getErrors(), results.getWarnings())
                        .flatMap(List::stream)
                        .map(issue -> issue.getCode().name())
                        .toList();
            }
            default -> throw new IOException("unknown call: " + call);
        }
        return "";
    }

    private void open(JsonNode call, Path root) throws IOException {
        OcflRepositoryBuilder builder = new OcflRepositoryBuilder()
                .storage(storage -> storage.fileSystem(root))
                .workDir(root.getParent())
                .inventoryCache(null);
        if (call.has("layout")) {
            OcflStorageLayoutExtension layout = OcflExtensionRegistry.<OcflStorageLayoutExtension>lookup(
                            call.get("layout").asText())
                    .orElseThrow();
            builder.defaultLayoutConfig(JSON.treeToValue(call.get("config"), layout.getExtensionConfigClass()));
        }
        if (call.has("padded_sha256")) {
            builder.ocflConfig(config ->
                    config.setDefaultZeroPaddingWidth(4).setDefaultDigestAlgorithm(DigestAlgorithmRegistry.sha256));
        }
        if (call.has("ignore")) {
            builder.ignoreUnsupportedExtensions(NAMES);
        }
        if (call.has("warn")) {
            builder.unsupportedExtensionBehavior(UnsupportedExtensionBehavior.WARN);
        }
        repository = builder.buildMutable();
    }
}
