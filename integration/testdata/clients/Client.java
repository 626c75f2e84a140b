// A user of Shiftwatch on Kafka's Java client and Apache Avro. It runs from its source:
//
//   java -cp JARS Client.java produce BROKERS REGISTRY TOPIC < points.jsonl
//   java -cp JARS Client.java consume BROKERS REGISTRY TOPIC COUNT > decisions.jsonl

import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.ObjectMapper;
import java.io.BufferedReader;
import java.io.ByteArrayOutputStream;
import java.io.InputStreamReader;
import java.net.URI;
import java.net.http.HttpClient;
import java.net.http.HttpRequest;
import java.net.http.HttpResponse;
import java.nio.ByteBuffer;
import java.time.Duration;
import java.time.Instant;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import org.apache.avro.Schema;
import org.apache.avro.data.TimeConversions;
import org.apache.avro.generic.GenericData;
import org.apache.avro.generic.GenericDatumReader;
import org.apache.avro.generic.GenericDatumWriter;
import org.apache.avro.generic.GenericRecord;
import org.apache.avro.io.DecoderFactory;
import org.apache.avro.io.EncoderFactory;
import org.apache.kafka.clients.consumer.KafkaConsumer;
import org.apache.kafka.clients.producer.KafkaProducer;
import org.apache.kafka.clients.producer.ProducerRecord;
import org.apache.kafka.common.TopicPartition;
import org.apache.kafka.common.serialization.ByteArrayDeserializer;
import org.apache.kafka.common.serialization.ByteArraySerializer;
import org.apache.kafka.common.serialization.StringDeserializer;
import org.apache.kafka.common.serialization.StringSerializer;

public class Client {
  static final ObjectMapper JSON = new ObjectMapper();
  static final Schema POINT = new Schema.Parser().parse("""
      {"type": "record", "name": "Point", "namespace": "java.test", "fields": [
        {"name": "host", "type": "string"},
        {"name": "ts", "type": {"type": "long", "logicalType": "timestamp-millis"}},
        {"name": "value", "type": ["null", "double"]}]}""");

  public static void main(String[] args) throws Exception {
    if (args[0].equals("produce")) {
      produce(args[1], args[2], args[3]);
    } else {
      consume(args[1], args[2], args[3], Integer.parseInt(args[4]));
    }
  }

  // Before each committed transaction goes an aborted one, whose values would raise every stream.
  static void produce(String brokers, String registry, String topic) throws Exception {
    String body = JSON.writeValueAsString(Map.of("schema", POINT.toString()));
    int id = ask(HttpRequest.newBuilder(URI.create(registry + "/subjects/" + topic + "-value/versions"))
        .header("Content-Type", "application/vnd.schemaregistry.v1+json")
        .POST(HttpRequest.BodyPublishers.ofString(body))).get("id").asInt();
    List<String> lines = new BufferedReader(new InputStreamReader(System.in)).lines().toList();
    Map<String, Object> settings = Map.of("bootstrap.servers", brokers, "transactional.id", topic, "compression.type", "lz4");
    try (var producer = new KafkaProducer<>(settings, new StringSerializer(), new ByteArraySerializer())) {
      producer.initTransactions();
      for (int start = 0; start < lines.size(); start += 100) {
        for (boolean aborted : new boolean[] {true, false}) {
          producer.beginTransaction();
          for (String line : lines.subList(start, Math.min(start + 100, lines.size()))) {
            JsonNode point = JSON.readTree(line);
            producer.send(new ProducerRecord<>(topic, point.get("host").asText(), encode(id, point, aborted ? 1000 : 0)));
          }
          producer.flush();
          if (aborted) {
            producer.abortTransaction();
          } else {
            producer.commitTransaction();
          }
        }
      }
    }
  }

  static byte[] encode(int id, JsonNode point, double shift) throws Exception {
    GenericRecord record = new GenericData.Record(POINT);
    record.put("host", point.get("host").asText());
    record.put("ts", Instant.parse(point.get("ts").asText()).toEpochMilli());
    record.put("value", point.get("value").asDouble() + shift);
    var bytes = new ByteArrayOutputStream();
    bytes.write(ByteBuffer.allocate(5).put((byte) 0).putInt(id).array());
    new GenericDatumWriter<GenericRecord>(POINT).write(record, EncoderFactory.get().directBinaryEncoder(bytes, null));
    return bytes.toByteArray();
  }

  static void consume(String brokers, String registry, String topic, int count) throws Exception {
    GenericData model = new GenericData();
    model.addLogicalTypeConversion(new TimeConversions.TimestampMicrosConversion());
    GenericDatumReader<GenericRecord> reader = null;
    Map<String, Object> settings = Map.of("bootstrap.servers", brokers, "isolation.level", "read_committed", "auto.offset.reset", "earliest");
    try (var consumer = new KafkaConsumer<>(settings, new StringDeserializer(), new ByteArrayDeserializer())) {
      consumer.assign(List.of(new TopicPartition(topic, 0)));
      while (count > 0) {
        for (var message : consumer.poll(Duration.ofSeconds(1))) {
          byte[] value = message.value();
          if (reader == null) {
            URI address = URI.create(registry + "/schemas/ids/" + ByteBuffer.wrap(value).getInt(1));
            Schema schema = new Schema.Parser().parse(ask(HttpRequest.newBuilder(address)).get("schema").asText());
            reader = new GenericDatumReader<>(schema, schema, model);
          }
          GenericRecord decision = reader.read(null, DecoderFactory.get().binaryDecoder(value, 5, value.length - 5, null));
          Map<String, Object> fields = new LinkedHashMap<>();
          for (Schema.Field field : decision.getSchema().getFields()) {
            fields.put(field.name(), plain(decision.get(field.pos())));
          }
          System.out.println(JSON.writeValueAsString(fields));
          count--;
        }
      }
    }
  }

  // Jackson does not know Avro's own strings.
  static Object plain(Object value) {
    if (value instanceof Map<?, ?> map) {
      Map<String, Object> copy = new LinkedHashMap<>();
      map.forEach((key, item) -> copy.put(key.toString(), plain(item)));
      return copy;
    }
    if (value instanceof List<?> list) {
      return list.stream().map(Client::plain).toList();
    }
    return value == null || value instanceof Number ? value : value.toString();
  }

  static JsonNode ask(HttpRequest.Builder request) throws Exception {
    var response = HttpClient.newHttpClient().send(request.version(HttpClient.Version.HTTP_1_1).build(), HttpResponse.BodyHandlers.ofString());
    if (response.statusCode() != 200) {
      throw new IllegalStateException("the registry answered " + response.statusCode() + ": " + response.body());
    }
    return JSON.readTree(response.body());
  }
}
