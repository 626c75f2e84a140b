"""confluent-kafka, fastavro and one River drift detector a stream. bench/rivals.go has the protocol."""

import io
import json
import math
import os
import sys
import urllib.request
from collections import defaultdict
from functools import cache

import fastavro
from confluent_kafka import Consumer, KafkaException
from river import base

topic, form, partitions, quota, threshold = sys.argv[1:]
partitions, quota, threshold = int(partitions), int(quota), float(threshold)


class ShiryaevRoberts(base.DriftDetector):
    """Looks for a shift of one deviation either way. River has no such detector of its own."""

    def __init__(self):
        super().__init__()
        self.up = self.down = 0.0
        self.raised = False

    def update(self, x):
        self.up = min(math.exp(x - 0.5) * (self.up + 1), 1.44e12)
        self.down = min(math.exp(-x - 0.5) * (self.down + 1), 1.44e12)
        self._drift_detected = not self.raised and self.up + self.down >= 2 * threshold
        self.raised |= self._drift_detected


@cache
def schema(number):
    with urllib.request.urlopen(f"{os.environ['REGISTRY_URL']}/schemas/ids/{number}") as answer:
        parsed = json.loads(json.load(answer)["schema"])
    return fastavro.parse_schema(parsed)


def read_avro(data):
    return fastavro.schemaless_reader(io.BytesIO(data[5:]), schema(int.from_bytes(data[1:5])))


def main():
    decode = read_avro if form == "avro" else json.loads
    consumer = Consumer({
        "bootstrap.servers": os.environ["KAFKA_BROKERS"],
        "group.id": f"python-{os.getpid()}",
        "auto.offset.reset": "earliest",
        "fetch.queue.backoff.ms": 10,  # the default second starves a consumer in a backlog
    })
    consumer.subscribe([topic])
    detectors, read = defaultdict(ShiryaevRoberts), [0] * partitions
    while sum(read) < quota:
        for message in consumer.consume(10_000, timeout=0.5):
            if message.error():
                raise KafkaException(message.error())
            record = decode(message.value())
            detector = detectors[record["host"]]
            detector.update(record["value"])
            if detector.drift_detected:
                print("alert", record["host"], record["ts"], math.log((detector.up + detector.down) / 2))
            read[message.partition()] += 1
        print("read", *read, flush=True)
    consumer.close()


main()
