import java.lang.management.ManagementFactory;
import java.net.InetAddress;
import java.net.ServerSocket;
import java.rmi.registry.LocateRegistry;
import java.rmi.registry.Registry;
import java.rmi.server.RMIServerSocketFactory;
import java.util.Arrays;
import java.util.Map;
import javax.management.ObjectName;
import javax.management.remote.JMXConnector;
import javax.management.remote.JMXConnectorFactory;
import javax.management.remote.JMXConnectorServer;
import javax.management.remote.JMXConnectorServerFactory;
import javax.management.remote.JMXServiceURL;
import javax.management.remote.rmi.RMIConnectorServer;

/** JMX through a separate {@code rmiregistry}: {@code Management server|client REGISTRY_PORT}. */
public final class Management {
    private Management() {}

    public interface CounterMBean {
        int add(int amount);
    }

    public static final class Counter implements CounterMBean {
        private int total;

        @Override
        public int add(int amount) {
            return total += amount;
        }
    }

    private static void awaitRegistry(int port) throws InterruptedException {
        for (int attempt = 0; attempt < 600; attempt++) {
            try {
                LocateRegistry.getRegistry("127.0.0.1", port).list();
                return;
            } catch (java.rmi.RemoteException notYet) {
                Thread.sleep(50);
            }
        }
    }

    public static void main(String[] arguments) throws Exception {
        System.setProperty("java.rmi.server.hostname", "127.0.0.1");
        int port = Integer.parseInt(arguments[1]);
        JMXServiceURL url = new JMXServiceURL("service:jmx:rmi://127.0.0.1/jndi/rmi://127.0.0.1:" + port + "/jmx");
        ObjectName name = new ObjectName("test:type=Counter");
        if (arguments[0].equals("server")) {
            awaitRegistry(port);
            ManagementFactory.getPlatformMBeanServer().registerMBean(new Counter(), name);
            RMIServerSocketFactory loopback = wanted -> new ServerSocket(wanted, 50, InetAddress.getLoopbackAddress());
            JMXConnectorServer server = JMXConnectorServerFactory.newJMXConnectorServer(url,
                    Map.of(RMIConnectorServer.RMI_SERVER_SOCKET_FACTORY_ATTRIBUTE, loopback),
                    ManagementFactory.getPlatformMBeanServer());
            server.start();
            System.out.println("ready");
            System.in.read();
            server.stop();
            return;
        }
        Registry registry = LocateRegistry.getRegistry("127.0.0.1", port);
        System.out.println(Arrays.toString(registry.list()));
        try (JMXConnector connector = JMXConnectorFactory.connect(url)) {
            for (int amount = 1; amount <= 3; amount++) {
                System.out.println(connector.getMBeanServerConnection()
                        .invoke(name, "add", new Object[] {amount}, new String[] {"int"}));
            }
        }
    }
}
