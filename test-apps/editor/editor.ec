event save(name)  = before call java docs.DocumentStore.storeDocument(name, _) starts cause
event store(name) = before exec java docs.FileStore.storeFile(name, _)
event open(file)  = after call c fopen(_, _) -> file: ptr within "libfilestore.so" when file != 0
event close(file) = before call c fclose(file: ptr) within "libfilestore.so"

property SaveReachesDisk(cause) "A saved document reaches the disk" {
  expect save store open close
}
