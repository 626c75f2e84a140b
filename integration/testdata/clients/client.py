"""A user of Shiftwatch on confluent-kafka, whose Avro serializers are built on fastavro.

    python3 client.py produce BROKERS REGISTRY TOPIC < points.jsonl
    python3 client.py consume BROKERS REGISTRY TOPIC COUNT > decisions.jsonl
"""

import json
import sys
from datetime import datetime

from confluent_kafka import OFFSET_BEGINNING, Consumer, KafkaException, Producer, TopicPartition
from confluent_kafka.schema_registry import SchemaRegistryClient
from confluent_kafka.schema_registry.avro import AvroDeserializer, AvroSerializer
from confluent_kafka.serialization import MessageField, SerializationContext

POINT = {
    "type": "record",
    "name": "Point",
    "namespace": "python.test",
    "fields": [
        {"name": "value", "type": "double"},
        {"name": "notes", "type": {"type": "map", "values": "string"}},
        {"name": "ts", "type": {"type": "long", "logicalType": "timestamp-micros"}},
        {"name": "host", "type": "string"},
    ],
}


def produce(brokers, registry, context):
    serialize = AvroSerializer(registry, json.dumps(POINT))
    producer = Producer({"bootstrap.servers": brokers, "compression.type": "zstd", "enable.idempotence": True})
    failures = []
    for line in sys.stdin:
        point = json.loads(line)
        point.update(ts=datetime.fromisoformat(point["ts"].replace("Z", "+00:00")), notes={"from": "python"})
        producer.produce(context.topic, serialize(point, context), point["host"], on_delivery=lambda e, _: e and failures.append(e))
    producer.flush()
    if failures:
        raise KafkaException(failures[0])


def consume(brokers, registry, context, count):
    deserialize = AvroDeserializer(registry)
    consumer = Consumer({"bootstrap.servers": brokers, "group.id": context.topic, "enable.auto.commit": False})
    consumer.assign([TopicPartition(context.topic, 0, OFFSET_BEGINNING)])
    for message in consumer.consume(int(count)):
        if message.error():
            raise KafkaException(message.error())
        print(json.dumps(deserialize(message.value(), context), default=lambda t: t.isoformat().replace("+00:00", "Z")))
    consumer.close()


if __name__ == "__main__":
    verb, brokers, url, topic, *rest = sys.argv[1:]
    run = {"produce": produce, "consume": consume}[verb]
    run(brokers, SchemaRegistryClient({"url": url}), SerializationContext(topic, MessageField.VALUE), *rest)
