fn main() -> Result<(), Box<dyn std::error::Error>> {
    println!("cargo::rerun-if-changed=../../proto/echaser.proto");
    let descriptors = protox::compile(["echaser.proto"], ["../../proto"])?;
    tonic_prost_build::configure()
        .build_transport(false)
        .bytes(".echaser.v1.Batch.records")
        .compile_fds(descriptors)?;
    Ok(())
}
