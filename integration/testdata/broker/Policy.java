import java.util.Map;
import org.apache.kafka.common.errors.InvalidConfigurationException;
import org.apache.kafka.common.errors.PolicyViolationException;
import org.apache.kafka.server.policy.CreateTopicPolicy;

/** Refuses small segments, as Confluent Cloud does, and more where a topic's name asks for it. */
public class Policy implements CreateTopicPolicy {
    @Override
    public void validate(RequestMetadata topic) {
        Map<String, String> given = topic.configs();
        if (Long.parseLong(given.getOrDefault("segment.bytes", "52428800")) < 52428800) {
            throw new PolicyViolationException("segments must hold 52428800 bytes or more");
        }
        if (topic.topic().startsWith("untunable") && given.containsKey("segment.ms")) {
            throw new InvalidConfigurationException("that setting cannot be changed here");
        }
        if (topic.topic().startsWith("uncompacted") && "compact".equals(given.get("cleanup.policy"))) {
            throw new PolicyViolationException("this plan has no compaction");
        }
    }

    @Override
    public void configure(Map<String, ?> settings) {}

    @Override
    public void close() {}
}
