package app;

import org.springframework.boot.SpringApplication;
import org.springframework.boot.autoconfigure.SpringBootApplication;

/** A real Spring Session application for Apache to share sessions with. See README.md. */
@SpringBootApplication(proxyBeanMethods = false)
public class App {
    public static void main(String[] arguments) {
        SpringApplication.run(App.class, arguments);
    }
}
