# cluster.sh builds the static binary, and gives its folder as the context.
FROM scratch
COPY polyak /polyak
USER 65532:65532
ENTRYPOINT ["/polyak"]
