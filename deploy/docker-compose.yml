# A broker, any number of workers and a coordinator. cluster.sh builds the image,
# sets the variables and starts all this.
x-polyak: &polyak
  image: ${POLYAK_IMAGE:-polyak:local}
  user: ${POLYAK_USER:-65532:65532}
  read_only: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  networks: [cluster]
  environment:
    NATS_URL: nats://broker:4222
    NATS_TOKEN: ${NATS_TOKEN:?set NATS_TOKEN, or start with cluster.sh}

services:
  broker:
    <<: *polyak
    command: [broker, --listen, "0.0.0.0:4222"]
    restart: on-failure

  worker:
    <<: *polyak
    command: [worker, /shards]
    restart: on-failure
    volumes:
      # The long form allows a colon in a path.
      - &shards
        type: bind
        source: ${POLYAK_SHARDS:?set POLYAK_SHARDS to a folder made by polyak shard}
        target: /shards
        read_only: true

  coordinator:
    <<: *polyak
    command: [solve, "${POLYAK_PROBLEM:-auc}", /shards, --out, /results, --resume]
    stop_grace_period: 1m
    volumes:
      - *shards
      - type: bind
        source: ${POLYAK_RESULTS:?set POLYAK_RESULTS to a folder that POLYAK_USER can write}
        target: /results

networks:
  cluster:
    internal: true
