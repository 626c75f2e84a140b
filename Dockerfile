FROM golang:1.26 AS build
WORKDIR /src
COPY go.mod go.sum ./
RUN go mod download
COPY . .
RUN CGO_ENABLED=0 go build -trimpath -ldflags "-s -w" -o /out/processor ./cmd/processor && mkdir -m 1777 /out/tmp

# The binary is static and carries its own time zones. It needs only certificates, and /tmp for `scan`.
FROM scratch
COPY --from=build /etc/ssl/certs/ca-certificates.crt /etc/ssl/certs/
COPY --from=build --chown=65532:65532 /out/ /
USER 65532:65532
EXPOSE 8080
ENTRYPOINT ["/processor"]
CMD ["--help"]
