//! `libechaser.so`: starts when a JVM loads it with `-agentpath`.

echaser_jvm::library_exports!(starts_by_itself: false);
