# The back ends preprocessing.afni and markers.afni: fornix with programs from the image that AFNI's authors publish
# (public domain, with parts under CC BY 4.0 and other terms).
#   npm pack --pack-destination infra/afni && docker build -t fornix-afni infra/afni
# docs/back-ends.md says how to run it.

# That image's C library is too old for Node 20, so the programs move out of it, with the other libraries they load.
FROM afni/afni_make_build:AFNI_26.2.03 AS afni
SHELL ["/bin/bash", "-o", "pipefail", "-c"]
RUN mkdir -p /tmp/afni/bin /tmp/afni/lib \
 && programs=$(printf '/opt/afni/install/%s ' afni 3dBlurToFWHM 3dDespike 3dReHo 3dRSFC 3dAFNItoNIFTI) \
 && cp $programs /tmp/afni/bin \
 && ldd $programs | awk '$3 ~ /^\// { print $3 }' | sort -u \
  | grep -Ev '/lib(c|m|dl|rt|pthread|resolv|util|gcc_s|stdc\+\+)\.so' | xargs cp -L -t /tmp/afni/lib

FROM node:20.20.2-bookworm-slim
COPY fornix-*.tgz /tmp/
RUN npm install --global --prefix /opt/fornix --ignore-scripts /tmp/fornix-*.tgz
COPY --from=afni /tmp/afni /opt/afni
ENV PATH=$PATH:/opt/afni/bin LD_LIBRARY_PATH=/opt/afni/lib
RUN afni -ver
ENV FORNIX_LISTEN=0.0.0.0:50051 FORNIX_ROOT=/data FORNIX_CACHE=/tmp/fornix-cache HOME=/tmp
WORKDIR /data
USER 65532:65532
EXPOSE 50051
ENTRYPOINT ["/usr/local/bin/node", "/opt/fornix/lib/node_modules/fornix/dist/fornix.js"]
CMD ["serve", "markers", "preprocessing", "datagrabber"]
