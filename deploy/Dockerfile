# cluster.sh builds the static binary, and gives its folder as the context.
ARG BASE=scratch
FROM $BASE
COPY polyak /polyak
COPY python /opt/polyak
ENV PYTHONPATH=/opt/polyak POLYAK_BINARY=/polyak
USER 65532:65532
ENTRYPOINT ["/polyak"]
