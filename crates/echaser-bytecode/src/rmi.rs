//! Where the JDK's RMI transport is handed to `java.lang.EChaserRmi`, which carries the cause.

pub(crate) const RMI_CLASS: &str = "java/lang/EChaserRmi";
const CALL: &str = "sun/rmi/transport/StreamRemoteCall";

/// A method whose calls of `callee` go to a static method that takes the receiver first.
pub(crate) struct Redirect {
    pub class: &'static str,
    pub method: &'static str,
    pub callee: [&'static str; 3],
    pub to: &'static str,
}

/// A class gets all of its redirects or none: half of them would garble the conversation.
pub(crate) const REDIRECTS: [Redirect; 4] = [
    Redirect {
        class: CALL,
        method: "<init>",
        callee: ["java/io/OutputStream", "write", "(I)V"],
        to: "writeCall",
    },
    Redirect {
        class: "sun/rmi/transport/tcp/TCPTransport",
        method: "handleMessages",
        callee: ["java/io/DataInputStream", "read", "()I"],
        to: "readOperation",
    },
    Redirect {
        class: CALL,
        method: "getResultStream",
        callee: ["java/io/DataOutputStream", "writeByte", "(I)V"],
        to: "writeReturn",
    },
    Redirect {
        class: CALL,
        method: "executeCall",
        callee: ["java/io/DataInputStream", "readByte", "()B"],
        to: "readReturn",
    },
];

/// The class and method that run for the duration of a request, under the request's cause.
pub(crate) const SERVICE: (&str, &str) = ("sun/rmi/transport/Transport", "serviceCall");

pub(crate) fn hooks_in(class: &str) -> usize {
    REDIRECTS.iter().filter(|redirect| redirect.class == class).count()
        + usize::from(SERVICE.0 == class)
}

impl Redirect {
    pub fn descriptor(&self) -> String {
        let [owner, _, descriptor] = self.callee;
        format!("(L{owner};{}", &descriptor[1..])
    }
}
