openapi: 3.0.3
info:
  title: Shiftwatch
  version: "1"
  description: >
    Every instance gives the same answers, for the whole fleet. Every field is always there, and is null where
    it does not apply. Later releases may add fields. Times are in UTC, and durations in seconds.
servers:
  - url: ../..
security: [{}, {bearer: []}, {basic: []}]

paths:
  /api/v1/monitors:
    get:
      operationId: listMonitors
      summary: Each monitor's health
      parameters:
        - $ref: "#/components/parameters/monitor"
      responses:
        "200":
          description: The monitors, in the order of the configuration.
          content:
            application/json:
              schema:
                type: object
                required: [monitors]
                properties:
                  monitors: {type: array, items: {$ref: "#/components/schemas/Monitor"}}
        default: {$ref: "#/components/responses/Error"}

  /api/v1/alerts:
    get:
      operationId: listAlerts
      summary: The open alerts
      parameters:
        - $ref: "#/components/parameters/monitor"
        - {name: kind, in: query, schema: {type: string, enum: [change, global, outbreak, silence, anomaly]}, description: An anomaly is never open.}
        - {name: incident, in: query, schema: {type: string}, description: "Only this incident's alerts, and those of incidents merged into it."}
        - $ref: "#/components/parameters/q"
        - $ref: "#/components/parameters/label"
        - $ref: "#/components/parameters/limit"
        - $ref: "#/components/parameters/after"
      responses:
        "200":
          description: The decisions that raised them, the newest first.
          content:
            application/json:
              schema:
                allOf:
                  - $ref: "#/components/schemas/Page"
                  - type: object
                    required: [alerts]
                    properties:
                      alerts: {type: array, items: {$ref: "#/components/schemas/Alert"}}
        default: {$ref: "#/components/responses/Error"}

  /api/v1/incidents:
    get:
      operationId: listIncidents
      summary: The open incidents
      description: >
        A filter finds an incident by its own labels and members, or by any of its alerts. A notice that becomes a page
        moves up, so a caller who is past that place sees it only on the next round.
      parameters:
        - $ref: "#/components/parameters/monitor"
        - $ref: "#/components/parameters/q"
        - $ref: "#/components/parameters/label"
        - $ref: "#/components/parameters/limit"
        - $ref: "#/components/parameters/after"
      responses:
        "200":
          description: The latest decision of each, pages first and then the newest first.
          content:
            application/json:
              schema:
                allOf:
                  - $ref: "#/components/schemas/Page"
                  - type: object
                    required: [incidents]
                    properties:
                      incidents: {type: array, items: {$ref: "#/components/schemas/Incident"}}
        default: {$ref: "#/components/responses/Error"}

  /api/v1/streams:
    get:
      operationId: listStreams
      summary: Search all streams
      description: A stream that is born or forgotten between two pages moves the later ones by a place.
      parameters:
        - $ref: "#/components/parameters/monitor"
        - $ref: "#/components/parameters/q"
        - $ref: "#/components/parameters/label"
        - $ref: "#/components/parameters/limit"
        - $ref: "#/components/parameters/after"
      responses:
        "200":
          description: The streams of the last checkpoints, by monitor and name.
          content:
            application/json:
              schema:
                allOf:
                  - $ref: "#/components/schemas/Page"
                  - type: object
                    required: [streams]
                    properties:
                      streams: {type: array, items: {$ref: "#/components/schemas/StreamID"}}
        default: {$ref: "#/components/responses/Error"}

  /api/v1/stream:
    get:
      operationId: getStream
      summary: One stream's past
      description: Answers 404 if there is no such stream, and 409 if several have the name and label does not choose among them.
      parameters:
        - {name: monitor, in: query, required: true, schema: {type: string}}
        - {name: name, in: query, required: true, schema: {type: string}, description: As in the field stream of a decision.}
        - $ref: "#/components/parameters/label"
      responses:
        "200":
          description: The stream, as its last checkpoint has it.
          content:
            application/json:
              schema: {$ref: "#/components/schemas/Stream"}
        default: {$ref: "#/components/responses/Error"}

  /api/v1/openapi.json:
    get:
      operationId: getDescription
      summary: This description
      responses:
        "200":
          description: An OpenAPI document.
          content:
            application/json:
              schema: {type: object}
        default: {$ref: "#/components/responses/Error"}

components:
  securitySchemes:
    bearer: {type: http, scheme: bearer, description: "http.token, where that is set."}
    basic: {type: http, scheme: basic, description: "Any user name, and http.token as the password."}

  parameters:
    monitor: {name: monitor, in: query, schema: {type: string}, description: Only this monitor.}
    q:
      name: q
      in: query
      schema: {type: string}
      description: Words, each of which must be part of the stream's name or of a label written as name=value, in any case.
    label:
      name: label
      in: query
      schema: {type: array, items: {type: string}}
      example: [service=checkout, host=web-*]
      description: NAME=VALUE, where * matches any text, and an empty value matches a missing label. All must hold.
    limit: {name: limit, in: query, schema: {type: integer, minimum: 1, maximum: 1000, default: 1000}}
    after: {name: after, in: query, schema: {type: string}, description: The field next of the page before.}

  responses:
    Error:
      description: >
        400 for a parameter that is unknown or wrong, 401 or 403 as for the page, 404 for an unknown monitor, stream
        or route, and 503 where Kafka or Redis has not told the answer.
      content:
        application/json:
          schema:
            type: object
            required: [error]
            properties:
              error: {type: string}

  schemas:
    Page:
      type: object
      required: [total, next, warnings]
      properties:
        total: {type: integer, description: On all pages.}
        next: {type: string, nullable: true, description: Give it as after for the next page. Null on the last.}
        warnings: {type: array, items: {type: string}, description: Why the list may not be whole or fresh.}

    Labels: {type: object, additionalProperties: {type: string}}

    Monitor:
      type: object
      required: [name, topic, tick, state, healthy, warnings, read, streams, learning, open_alerts, open_incidents, open_pages,
        decided, waiting_for, records, lag, dead_letters]
      properties:
        name: {type: string}
        topic: {type: string}
        tick: {type: number}
        state: {type: string, example: watching, description: The words that the page shows.}
        healthy: {type: boolean, description: False where somebody should look at the monitor itself. Open alerts do not count.}
        warnings: {type: array, items: {type: string}}
        read: {type: string, format: date-time, nullable: true, description: "When the figures below were read from Kafka. Where it is null, they mean nothing."}
        streams: {type: integer}
        learning: {type: integer, description: Streams that cannot be judged yet.}
        open_alerts: {type: integer}
        open_incidents: {type: integer}
        open_pages: {type: integer}
        decided: {type: string, format: date-time, nullable: true, description: The start of the last tick that was decided.}
        waiting_for: {type: integer, nullable: true, description: The partition that the next tick waits for.}
        records: {type: integer, description: Read since the first start or the last reset.}
        lag: {type: integer, description: Input offsets past the last that a worker has published.}
        dead_letters: {type: object, additionalProperties: {type: integer}, description: By reason.}

    Decision:
      type: object
      description: A record of the decisions topic. The manual explains its fields.
      required: [id, monitor, kind, status, stream, time, method, log_evidence, log_threshold, p_value, level, value, expected,
        direction, since, streams, flagged, reason, labels, incident, severity, once_in, members]
      properties:
        id: {type: string}
        monitor: {type: string}
        kind: {type: string}
        status: {type: string}
        stream: {type: string, nullable: true}
        time: {type: string, format: date-time}
        method: {type: string, nullable: true}
        log_evidence: {type: number, nullable: true}
        log_threshold: {type: number, nullable: true}
        p_value: {type: number, nullable: true}
        level: {type: number, nullable: true}
        value: {type: number, nullable: true}
        expected: {type: number, nullable: true}
        direction: {type: string, nullable: true}
        since: {type: string, format: date-time, nullable: true}
        streams: {type: integer}
        flagged: {type: integer}
        reason: {type: string, nullable: true}
        labels: {$ref: "#/components/schemas/Labels"}
        incident: {type: string, nullable: true}
        severity: {type: string, nullable: true}
        once_in: {type: number, nullable: true}
        members: {type: array, items: {type: string}, nullable: true}

    Alert:
      allOf:
        - $ref: "#/components/schemas/Decision"
        - type: object
          required: [latest]
          properties:
            latest:
              nullable: true
              description: The stream's last known value, from its checkpoint or the alert. Null where none is known, as for an alert about no one stream.
              allOf: [{$ref: "#/components/schemas/Reading"}]

    Incident:
      allOf:
        - $ref: "#/components/schemas/Decision"
        - type: object
          required: [open_alerts]
          properties:
            open_alerts: {type: integer, description: How many of its alerts are open now.}

    Reading:
      type: object
      required: [time, value, expected]
      properties:
        time: {type: string, format: date-time}
        value: {type: number, nullable: true}
        expected: {type: number, nullable: true}

    StreamID:
      type: object
      required: [monitor, name, labels]
      properties:
        monitor: {type: string}
        name: {type: string}
        labels: {$ref: "#/components/schemas/Labels"}

    Stream:
      allOf:
        - $ref: "#/components/schemas/StreamID"
        - type: object
          required: [saved, learning, verdict, log_threshold, peaks, rewritten, weighed, points, decisions, warnings]
          properties:
            saved: {type: string, format: date-time, description: When the checkpoint was written.}
            learning: {type: boolean}
            verdict: {type: array, items: {type: string}, description: "How near it came to an alert, in sentences for people."}
            log_threshold: {type: number, nullable: true, description: The natural log of the evidence that it needs to alert alone.}
            peaks:
              type: array
              description: The highest evidence in each of its last stretches of time, oldest first.
              items:
                type: object
                required: [time, log_evidence]
                properties:
                  time: {type: string, format: date-time}
                  log_evidence: {type: number, nullable: true}
            rewritten:
              type: string
              format: date-time
              nullable: true
              description: Points before this time are not as measured. The detector moved them to the level of a change that it accepted.
            weighed:
              type: boolean
              description: The means are of a ratio as the detector weighed it, nearer to the usual where the volume was small. The last ticks are as measured.
            points:
              type: array
              description: Oldest first. The means that the detector remembers, and then the last ticks, which the last mean may overlap.
              items:
                allOf:
                  - $ref: "#/components/schemas/Reading"
                  - type: object
                    required: [step]
                    properties:
                      step: {type: number, description: "The time that the value stands for, from its own."}
            decisions:
              type: array
              description: The raisings and clearings of its open and recent alerts, by alert, the open first and then the newest.
              items: {$ref: "#/components/schemas/Decision"}
            warnings: {type: array, items: {type: string}, description: Why the decisions may not be whole or fresh.}
