# From the root of the repository:  docker build -f deploy/Dockerfile -t dissent .
ARG BUILDER=rust:1-bookworm

FROM ${BUILDER} AS build
WORKDIR /src
COPY . .
# A copy that came through Windows may have CRLF, and no executable bit.
RUN sh -c "$(tr -d '\r' <scripts/build-static.sh)" scripts/build-static.sh /out

FROM scratch
COPY --from=build /out/bin/dissent /dissent
WORKDIR /work
ENTRYPOINT ["/dissent"]
