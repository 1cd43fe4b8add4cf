import com.fasterxml.jackson.annotation.JsonInclude;
import com.fasterxml.jackson.databind.ObjectMapper;
import com.fasterxml.jackson.databind.SerializationFeature;
import com.fasterxml.jackson.datatype.jsr310.JavaTimeModule;
import io.ocfl.api.MutableOcflRepository;
import io.ocfl.core.OcflRepositoryBuilder;
import io.ocfl.core.extension.storage.layout.config.HashedNTupleLayoutConfig;
import java.io.ByteArrayInputStream;
import java.io.IOException;
import java.nio.charset.StandardCharsets;
import java.nio.file.Path;
import java.time.Instant;
import ocflext.Extensions;
import org.fcrepo.storage.ocfl.CommitType;
import org.fcrepo.storage.ocfl.DefaultOcflObjectSessionFactory;
import org.fcrepo.storage.ocfl.InteractionModel;
import org.fcrepo.storage.ocfl.OcflObjectSession;
import org.fcrepo.storage.ocfl.ResourceContent;
import org.fcrepo.storage.ocfl.ResourceHeaders;
import org.fcrepo.storage.ocfl.cache.NoOpCache;

/** Prints a resource if it is there, and stores a new version of it: FedoraStorage ROOT ID TEXT [register] */
public final class FedoraStorage {
    private FedoraStorage() {}

    public static void main(String[] args) throws IOException {
        Path root = Path.of(args[0]);
        String id = args[1];
        if (args.length > 3) {
            Extensions.register();
        }
        MutableOcflRepository repository = new OcflRepositoryBuilder()
                .defaultLayoutConfig(new HashedNTupleLayoutConfig())
                .storage(storage -> storage.fileSystem(root))
                .workDir(root.getParent())
                .buildMutable();
        ObjectMapper mapper = new ObjectMapper()
                .disable(SerializationFeature.WRITE_DATES_AS_TIMESTAMPS)
                .registerModule(new JavaTimeModule())
                .setDefaultPropertyInclusion(JsonInclude.Include.NON_NULL);
        DefaultOcflObjectSessionFactory sessions = new DefaultOcflObjectSessionFactory(
                repository, root.getParent(), mapper, new NoOpCache<>(), new NoOpCache<>(),
                CommitType.NEW_VERSION, "Deposit", "Ingest", "mailto:ingest@example.org");

        OcflObjectSession session = sessions.newSession(id);
        if (session.containsResource(id)) {
            try (ResourceContent content = session.readContent(id)) {
                content.getContentStream().orElseThrow().transferTo(System.out);
                System.out.flush();
            }
        }
        Instant now = Instant.now();
        ResourceHeaders headers = ResourceHeaders.builder()
                .withHeadersVersion("1.0")
                .withId(id)
                .withParent("info:fedora")
                .withObjectRoot(true)
                .withStateToken(args[2])
                .withInteractionModel(InteractionModel.BASIC_CONTAINER.getUri())
                .withCreatedDate(now)
                .withLastModifiedDate(now)
                .withMementoCreatedDate(now)
                .build();
        session.writeResource(headers, new ByteArrayInputStream(args[2].getBytes(StandardCharsets.UTF_8)));
        session.commit();
        sessions.close();
    }
}
