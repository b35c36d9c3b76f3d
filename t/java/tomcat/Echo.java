import jakarta.servlet.http.HttpServlet;
import jakarta.servlet.http.HttpServletRequest;
import jakarta.servlet.http.HttpServletResponse;
import java.io.IOException;
import org.apache.catalina.Context;
import org.apache.catalina.connector.Connector;
import org.apache.catalina.startup.Tomcat;

/** Tomcat with its default limits, which tells what it was given. Usage: Echo HTTP_PORT AJP_PORT */
public class Echo extends HttpServlet {
    @Override
    protected void doGet(HttpServletRequest request, HttpServletResponse response) throws IOException {
        response.getWriter().printf("{\"attributes\":%s,\"omitted\":%s}",
                request.getHeader("Spring-Session-Attributes"), request.getHeader("Spring-Session-Omitted"));
    }

    private static Connector connector(String protocol, String port) {
        Connector connector = new Connector(protocol);
        connector.setPort(Integer.parseInt(port));
        connector.setProperty("address", "127.0.0.1");
        connector.setProperty("secretRequired", "false");
        return connector;
    }

    public static void main(String[] ports) throws Exception {
        Tomcat tomcat = new Tomcat();
        tomcat.getService().addConnector(connector("HTTP/1.1", ports[0]));
        tomcat.getService().addConnector(connector("AJP/1.3", ports[1]));
        Context context = tomcat.addContext("", null);
        Tomcat.addServlet(context, "echo", new Echo()).addMapping("/*");
        tomcat.start();
        tomcat.getServer().await();
    }
}
