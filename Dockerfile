# The image holds the program, the libraries that it loads and the public certificate authorities.
# An audit without real queries builds a small index with hnswlib. Faiss is left out.
ARG BASE=debian:12-slim
FROM ${BASE} AS build
SHELL ["/bin/bash", "-o", "pipefail", "-c"]
WORKDIR /src

COPY scripts/deps/apt-build*.txt deps/
# Debian keeps only a package's newest version, so a pinned one would soon fail to install.
# hadolint ignore=DL3008
RUN sed -i '/faiss/d' deps/apt-build-libraries.txt \
    && apt-get update \
    && grep -hv '^#' deps/*.txt | DEBIAN_FRONTEND=noninteractive \
        xargs apt-get install -y --no-install-recommends ca-certificates \
    && rm -rf /var/lib/apt/lists/*

COPY . .
RUN cmake -S . -B build -G Ninja -DCMAKE_DISABLE_FIND_PACKAGE_faiss=ON \
    && cmake --build build \
    && scripts/lib/image_root.sh build/hnswtune /image

FROM scratch
LABEL org.opencontainers.image.title="hnswtune" \
      org.opencontainers.image.description="Measures and tunes the HNSW indexes of Milvus"
COPY --from=build /image /
ENV PATH=/usr/bin HOME=/var/lib/hnswtune
USER 65532:65532
EXPOSE 9464
ENTRYPOINT ["/usr/bin/hnswtune"]
CMD ["operator"]
