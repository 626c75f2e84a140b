import com.fasterxml.jackson.databind.ObjectMapper;
import com.fasterxml.jackson.databind.ObjectReader;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.net.URI;
import java.nio.ByteBuffer;
import java.util.HashMap;
import java.util.Map;
import java.util.Properties;
import java.util.concurrent.atomic.AtomicLongArray;
import org.apache.avro.Schema;
import org.apache.avro.generic.GenericData;
import org.apache.avro.generic.GenericDatumReader;
import org.apache.avro.generic.GenericRecord;
import org.apache.avro.io.BinaryDecoder;
import org.apache.avro.io.DatumReader;
import org.apache.avro.io.DecoderFactory;
import org.apache.kafka.common.serialization.Serde;
import org.apache.kafka.common.serialization.Serdes;
import org.apache.kafka.streams.KafkaStreams;
import org.apache.kafka.streams.StreamsBuilder;
import org.apache.kafka.streams.StreamsConfig;
import org.apache.kafka.streams.kstream.Consumed;
import org.apache.kafka.streams.processor.api.Processor;
import org.apache.kafka.streams.processor.api.ProcessorContext;
import org.apache.kafka.streams.processor.api.Record;
import org.apache.kafka.streams.state.KeyValueStore;
import org.apache.kafka.streams.state.Stores;

/** Kafka Streams, with the detector's state in a cached in-memory store. bench/rivals.go has the protocol. */
public final class Streams {
  public record Reading(String host, long ts, double value) {}

  record State(double up, double down, boolean raised) {}

  static final ObjectMapper JSON = new ObjectMapper();
  static final ObjectReader READINGS = JSON.readerFor(Reading.class);
  static final int PAD = 16; // keeps each partition's count in a cache line of its own

  static final Serde<State> STATES = Serdes.serdeFrom(
      (topic, s) -> ByteBuffer.allocate(17).putDouble(s.up).putDouble(s.down).put((byte) (s.raised ? 1 : 0)).array(),
      (topic, data) -> {
        ByteBuffer b = ByteBuffer.wrap(data);
        return new State(b.getDouble(), b.getDouble(), b.get() != 0);
      });

  static final class Detector implements Processor<String, byte[], Void, Void> {
    final boolean avro;
    final double threshold;
    final AtomicLongArray read;
    final Map<Integer, DatumReader<GenericRecord>> readers = new HashMap<>();
    KeyValueStore<String, State> store;
    BinaryDecoder decoder;
    GenericRecord reused;
    int place;
    long count;

    Detector(boolean avro, double threshold, AtomicLongArray read) {
      this.avro = avro;
      this.threshold = threshold;
      this.read = read;
    }

    @Override
    public void init(ProcessorContext<Void, Void> context) {
      store = context.getStateStore("evidence");
      place = PAD * context.taskId().partition();
    }

    @Override
    public void process(Record<String, byte[]> record) {
      Reading r = decode(record.value());
      State s = store.get(record.key());
      if (s == null) s = new State(0, 0, false);
      double up = Math.min(Math.exp(r.value - 0.5) * (s.up + 1), 1.44e12);
      double down = Math.min(Math.exp(-r.value - 0.5) * (s.down + 1), 1.44e12);
      boolean raise = !s.raised && (up + down) / 2 >= threshold;
      if (raise) System.out.println("alert " + r.host + " " + r.ts + " " + Math.log((up + down) / 2));
      store.put(record.key(), new State(up, down, s.raised || raise));
      read.lazySet(place, ++count);
    }

    Reading decode(byte[] data) {
      try {
        if (!avro) return READINGS.readValue(data);
        int id = ByteBuffer.wrap(data).getInt(1);
        if (!readers.containsKey(id)) readers.put(id, fetchReader(id));
        decoder = DecoderFactory.get().binaryDecoder(data, 5, data.length - 5, decoder);
        reused = readers.get(id).read(reused, decoder);
        return new Reading(reused.get("host").toString(), (Long) reused.get("ts"), (Double) reused.get("value"));
      } catch (IOException e) {
        throw new UncheckedIOException(e);
      }
    }
  }

  static DatumReader<GenericRecord> fetchReader(int id) throws IOException {
    try (var answer = URI.create(System.getenv("REGISTRY_URL") + "/schemas/ids/" + id).toURL().openStream()) {
      Schema schema = new Schema.Parser().parse(JSON.readTree(answer).get("schema").asText());
      return new GenericDatumReader<>(schema, schema, new GenericData().setFastReaderEnabled(true));
    }
  }

  public static void main(String[] args) throws InterruptedException {
    int partitions = Integer.parseInt(args[2]);
    long quota = Long.parseLong(args[3]);
    AtomicLongArray read = new AtomicLongArray(PAD * partitions);

    StreamsBuilder builder = new StreamsBuilder();
    builder.addStateStore(
        Stores.keyValueStoreBuilder(Stores.inMemoryKeyValueStore("evidence"), Serdes.String(), STATES).withCachingEnabled());
    builder.stream(args[0], Consumed.with(Serdes.String(), Serdes.ByteArray()))
        .process(() -> new Detector(args[1].equals("avro"), Double.parseDouble(args[4]), read), "evidence");

    Properties p = new Properties();
    p.put(StreamsConfig.APPLICATION_ID_CONFIG, "streams-" + ProcessHandle.current().pid());
    p.put(StreamsConfig.BOOTSTRAP_SERVERS_CONFIG, System.getenv("KAFKA_BROKERS"));
    p.put(StreamsConfig.STATE_DIR_CONFIG, System.getenv("BENCH_WORK") + "/streams");
    p.put(StreamsConfig.NUM_STREAM_THREADS_CONFIG, Runtime.getRuntime().availableProcessors());
    // With the default 10 MB, the cache would evict to the changelog on most records.
    p.put(StreamsConfig.STATESTORE_CACHE_MAX_BYTES_CONFIG, 512 << 20);

    try (KafkaStreams streams = new KafkaStreams(builder.build(), p)) {
      streams.start();
      while (report(read) < quota) {
        if (streams.state().hasStartedOrFinishedShuttingDown()) System.exit(1);
        Thread.sleep(100);
      }
    }
    report(read);
  }

  static long report(AtomicLongArray read) {
    StringBuilder line = new StringBuilder("read");
    long total = 0;
    for (int i = 0; i < read.length(); i += PAD) {
      line.append(' ').append(read.get(i));
      total += read.get(i);
    }
    System.out.println(line);
    return total;
  }
}
